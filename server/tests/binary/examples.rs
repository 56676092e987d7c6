//! Runs the examples of the manual.

use crate::support::*;

#[tokio::test]
async fn the_examples_for_scripts_print_what_they_say() {
    let guide = include_str!("../../../docs/guides/scripts.md");
    let (using, ending) = guide.split_once("When the job is done").unwrap();
    let page = [using, include_str!("../../../docs/reference/tokens.md"), ending].concat();
    let blocks = |language| {
        page.split(language).skip(1).map(|rest| rest.split("```").next().unwrap()).collect::<String>()
    };
    let server = Home::new().start();
    let script = blocks("```sh\n").replace("localhost:5174", &format!("localhost:{}", server.port));
    let script = format!("porthole() {{ '{}' \"$@\"; }}\n{script}", env!("CARGO_BIN_EXE_porthole"));
    let printed =
        Ran::from(server.home.program("timeout").args(["100", "bash", "-euc", &script]).output().unwrap())
            .ok();
    let promised = blocks("```text\n");
    assert!(promised.lines().count() >= 3);
    for line in promised.lines() {
        assert!(printed.contains(line), "{line:?} is not in:\n{printed}");
    }
    assert_eq!(server.owner().await.terminals().await.len(), 0);
}
