//! Telling a graphics card from a stand-in, by the name that WebGL gives.

const STAND_INS: [&str; 6] = ["swiftshader", "llvmpipe", "softpipe", "lavapipe", "software", "basic render"];

pub fn is_hardware(driver: &str) -> bool {
    let driver = driver.to_ascii_lowercase();
    !STAND_INS.iter().any(|name| driver.contains(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drivers_that_run_on_the_processor_are_no_hardware() {
        for (driver, expected) in [
            ("ANGLE (Google, Vulkan 1.3.0 (SwiftShader Device (Subzero)), SwiftShader driver)", false),
            ("llvmpipe (LLVM 15.0.6, 256 bits)", false),
            ("ANGLE (Microsoft, Microsoft Basic Render Driver Direct3D11 vs_5_0 ps_5_0)", false),
            ("Apple Software Renderer", false),
            ("ANGLE (Intel, Mesa Intel(R) UHD Graphics 620 (KBL GT2), OpenGL 4.6)", true),
            ("Apple GPU", true),
            ("Mali-G78", true),
        ] {
            assert_eq!(is_hardware(driver), expected, "{driver}");
        }
    }
}
