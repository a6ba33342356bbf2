"""Works out how to bring a tube quickly to a steady point. docs/driving.md gives the method."""
