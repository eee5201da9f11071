    // An export puts body.inc here, if its card has a body pin.
