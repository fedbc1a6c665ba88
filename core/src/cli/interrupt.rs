//! Ctrl-C.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::SIGINT;
use signal_hook::flag;

/// A second Ctrl-C ends the program at once, but only after this long: one key press often arrives
/// twice, from the terminal and from a parent that passes it on.
const GRACE: Duration = Duration::from_secs(1);

/// A flag that Ctrl-C raises.
pub fn watch() -> io::Result<Arc<AtomicBool>> {
    let [pressed, impatient] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    flag::register_conditional_default(SIGINT, impatient.clone())?;
    flag::register(SIGINT, pressed.clone())?;
    let seen = pressed.clone();
    thread::Builder::new().spawn(move || {
        while !seen.load(Ordering::Relaxed) {
            thread::sleep(GRACE);
        }
        thread::sleep(GRACE);
        impatient.store(true, Ordering::Relaxed);
    })?;
    Ok(pressed)
}
