    // An export puts traps.inc here, if its card has traps whose times are known.
