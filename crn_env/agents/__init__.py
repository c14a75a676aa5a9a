"""Networks as policies: any trainer's, and our saved models, which play without torch."""
