"""Age groups and regions. A model is expanded to an ordinary one before anything is planned."""
