    // An export puts the charges that its card has here.
