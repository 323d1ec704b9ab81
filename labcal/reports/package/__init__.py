"""Writing an audit package. `layout` is the stored format, which the verifier reads too."""
