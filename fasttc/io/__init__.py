"""Survey and tensor files in, maps in and out."""
