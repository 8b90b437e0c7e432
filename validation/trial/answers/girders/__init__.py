"""Answers for members with faces, layers, stirrups, continuous spans and load patterns."""
