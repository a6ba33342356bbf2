"""What a heated body and a fin share: a surface in still fluid, or in a stream that passes outside it."""
