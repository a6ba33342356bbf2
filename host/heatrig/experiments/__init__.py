"""What is measured on a rig, and how it is reduced. Each experiment has its own folder."""
