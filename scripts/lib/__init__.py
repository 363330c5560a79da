"""What the commands in scripts/ share: building, staging and throwaway clusters."""
