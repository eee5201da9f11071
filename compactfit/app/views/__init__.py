"""Drawing the state with NiceGUI. Nothing here keeps a choice or a result of its own."""
