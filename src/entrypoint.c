// R looks for this symbol in the shared library; the routines are registered by the Rust crate.
void R_init_mfbm_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_mfbm(void *dll) {
    register_extendr_panic_hook();
    R_init_mfbm_extendr(dll);
}
