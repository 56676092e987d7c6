//! A hub and a machine in network namespaces of their own. The machine's firewall lets nothing in.

use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use crate::support::*;

/// Passes port 443 on to the hub's, 25 ms later each way.
const DELAY: &str = "
import asyncio
async def carry(reader, writer):
    try:
        while data := await reader.read(65536):
            await asyncio.sleep(0.025)
            writer.write(data)
    finally:
        writer.close()
async def accept(reader, writer):
    far = await asyncio.open_connection('127.0.0.1', 3000)
    await asyncio.gather(carry(reader, far[1]), carry(far[0], writer), return_exceptions=True)
async def main():
    server = await asyncio.start_server(accept, '10.9.0.1', 443)
    print(flush=True)
    await server.serve_forever()
asyncio.run(main())";

/// Starts a line of bash that goes on, and returns when it has printed a line.
async fn keep(home: &Home, line: &str) -> Child {
    let mut command = Command::from(home.program("bash"));
    let mut child = command.args(["-c", line]).stdout(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).lines().next_line().await.unwrap().expect(line);
    child
}

fn inside(namespace: &Child) -> String {
    format!("nsenter --target {} --user --net --preserve-credentials", namespace.id().unwrap())
}

#[tokio::test]
async fn a_machine_behind_a_firewall_works_on_a_slow_link_and_is_back_after_each_cut() {
    let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
    let [hub, desk] = [(); 2].map(|()| Home::new().with("PATH", &path));
    let stay = "sh -c 'ip link set lo up; echo; exec sleep infinity'";
    let outer = keep(&hub, &format!("exec unshare --map-root-user --net {stay}")).await;
    let inner = keep(&hub, &format!("exec {} unshare --net {stay}", inside(&outer))).await;
    let (at_hub, at_desk, porthole) = (inside(&outer), inside(&inner), hub.binary());
    hub.bash(&format!(
        "{at_hub} ip link add name wire type veth peer name wire netns {}
         {at_hub} sh -ec 'ip address add 10.9.0.1/24 dev wire; ip link set wire up'
         {at_desk} sh -ec 'ip address add 10.9.0.2/24 dev wire; ip link set wire up'
         {at_desk} tc qdisc add dev wire root tbf rate 1mbit burst 10k latency 500ms
         {at_desk} nft 'add table inet wall; add chain inet wall in {{ type filter hook input priority 0; policy drop; }}
                        add rule inet wall in ct state established accept'
         TLS=self-signed PUBLIC_URL=https://10.9.0.1 {at_hub} '{porthole}' start --port 3000",
        inner.id().unwrap()
    ));
    let _delay = keep(&hub, &format!("exec {at_hub} python3 -c \"{DELAY}\"")).await;
    let dropped = hub.bash(&format!("{at_hub} curl -sm 0.5 10.9.0.2:1 || echo $?"));
    assert_eq!(dropped, "28\n", "the firewall does not even refuse");
    desk.write(
        "invitation",
        hub.bash(&format!("TLS=self-signed PUBLIC_URL=https://10.9.0.1 '{porthole}' machine add desk")),
    );
    desk.bash(&format!("{at_desk} '{porthole}' join < invitation"));

    let id = hub.run(&["new", "--detach", "--machine", "desk"]).ok();
    let console = hub.console(80, 24).await;
    console.start(&format!("porthole attach {} --machine desk", id.trim()));
    console.shows(PROMPT).await;
    console.press("yes\r");
    console.shows("y\ny\ny").await;
    console.press("\x03stty -icanon; echo go-$((1+1)); cat > typed\r");
    console.shows("go-2").await;
    let cuts = [
        (
            "nft 'add table inet cut; add chain inet cut out { type filter hook output priority 0; policy drop; }'",
            "nft delete table inet cut",
        ),
        ("ip address flush dev wire", "ip address add 10.9.0.3/24 dev wire"),
    ];
    for (round, (cut, mend)) in cuts.iter().enumerate() {
        desk.bash(&format!("{at_desk} {cut}"));
        console.press(&format!("<{round}>"));
        desk.until_status_says("not linked").await;
        desk.bash(&format!("{at_desk} {mend}"));
        console.shows(&format!("<{round}>")).await;
    }
    console.press("end");
    eventually("it is written", async || desk.read("typed").ends_with("end")).await;
    assert_eq!(desk.read("typed"), "<0><1>end");
}
