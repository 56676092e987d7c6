//! What differs in a git work tree, and that looking at it only reads.

use serde_json::{Value, json};

use crate::support::*;

/// A server whose root is `files`, after `script` has run in a new repository `files/shop`.
async fn scene(script: &str) -> (Server, Client) {
    let home = Home::new();
    home.write(
        ".gitconfig",
        "[user]\nname = a\nemail = a@example.com\n[init]\ndefaultBranch = main\n[protocol]\nallow = always\n",
    );
    home.bash(&format!("mkdir files; cd files; git init -q shop; cd shop; save() {{ git add -A; git commit -qm c; }}; {script}"));
    let root = home.path("files").display().to_string();
    let server = home.with("FILES_ROOT", &root).start();
    let owner = server.owner().await;
    (server, owner)
}

async fn listed(client: &Client, query: &str) -> Vec<String> {
    let changes = client.get(&format!("/api/changes?{query}")).await.expect(200);
    let line = |it: &Value| {
        let old = it["oldPath"].as_str().map(|old| format!("{old}>")).unwrap_or_default();
        format!("{} {old}{} +{} -{}", text(&it["status"]), text(&it["path"]), it["added"], it["removed"])
    };
    changes["files"].as_array().unwrap().iter().map(line).collect()
}

#[tokio::test]
async fn every_kind_of_change_is_listed_with_its_diff() {
    let (_server, owner) = scene(
        r#"seq 30 >edit; seq 50 90 >moved; echo a >gone; printf 'a\r\nb\r\n' >crlf; echo skipped >.gitignore; mkdir deep; echo a >deep/gone; save
        sed -i 's/^15$/fifteen/' edit; git mv moved 'new name'; echo 91 >>'new name'; rm -r gone deep; printf 'a\r\nc\r\n' >crlf
        echo a >staged; git add staged; mkdir new; seq 2 >$'new/-<é>\n"'; touch skipped; printf '\0' >blob; seq 900000 >huge"#,
    )
    .await;
    let all = [
        "untracked blob +0 -0",
        "modified crlf +1 -1",
        "deleted deep/gone +0 -1",
        "modified edit +1 -1",
        "deleted gone +0 -1",
        "untracked huge +0 -0",
        "untracked new/-<é>\n\" +2 -0",
        "renamed moved>new name +1 -0",
        "added staged +1 -0",
    ];
    assert_eq!(listed(&owner, "path=shop/new").await, all);
    let changes = owner.get("/api/changes?path=shop").await.expect(200);
    assert_eq!([&changes["root"], &changes["branch"]], ["shop", "main"]);
    let diff = async |path: &str| owner.get(&format!("/api/changes/diff?path=shop/{path}")).await.expect(200);
    let lines = [" 12", " 13", " 14", "-15", "+fifteen", " 16", " 17", " 18"];
    assert_eq!(diff("edit").await["hunks"], json!([{ "oldStart": 12, "newStart": 12, "lines": lines }]));
    assert_eq!(diff("new%20name").await["hunks"][0]["lines"], json!([" 88", " 89", " 90", "+91"]));
    assert_eq!(diff("deep/gone").await["hunks"][0]["lines"], json!(["-a"]));
    assert_eq!(
        [&diff("blob").await["file"]["kind"], &diff("huge").await["file"]["kind"]],
        ["binary", "too-large"]
    );
    assert_eq!(owner.get("/api/changes/before?path=shop/crlf").await.text, "a\r\nb\r\n");
    owner.get("/api/changes/diff?path=shop/.gitignore").await.refused(404, "no changes");
    owner.get("/api/changes?path=").await.refused(404, "no git repository");
}

#[tokio::test]
async fn a_file_whose_folder_has_become_a_file_has_its_diff() {
    let (_server, owner) = scene("mkdir -p a/b; echo old >a/b/c; save; rm -r a; echo new >a").await;
    assert_eq!(listed(&owner, "path=shop").await, ["untracked a +1 -0", "deleted a/b/c +0 -1"]);
    let diff = owner.get("/api/changes/diff?path=shop/a/b/c").await.expect(200);
    assert_eq!(diff["hunks"][0]["lines"], json!(["-old"]));
}

#[tokio::test]
async fn a_base_counts_from_where_the_branch_left_it() {
    let (server, owner) = scene(
        "seq 20 >a; seq 40 60 >b; echo c >c; save; git switch -qc work; echo 21 >>a; git mv b b2; echo x >c; save
        git switch -q main; echo d >theirs; save; git switch -q work; echo 22 >>a; git mv b2 b3; echo c >c",
    )
    .await;
    assert_eq!(listed(&owner, "path=shop&base=main").await, ["modified a +2 -0", "renamed b>b3 +0 -0"]);
    assert_eq!(
        owner.get("/api/changes/diff?path=shop/b3&base=main").await.expect(200)["file"]["oldPath"],
        "b"
    );
    for base in ["--output=leak", "%20-p", "nothing", "HEAD:a"] {
        owner.get(&format!("/api/changes?path=shop&base={base}")).await.expect(400);
    }
    assert!(!server.home.path("files/shop/leak").exists());
}

#[tokio::test]
async fn work_trees_submodules_a_conflict_and_no_commit_all_work() {
    let (_server, owner) = scene(
        "echo a >a; save; git worktree add -q ../linked -b side; (cd ../linked; echo side >a; save; echo b >b)
        git init -q ../fresh; echo a >../fresh/a; git -C ../fresh add a
        git clone -q . ../lib; git submodule -q add ../lib; echo main >a; save; echo more >>lib/a; git merge -q side >/dev/null || true",
    )
    .await;
    assert_eq!(listed(&owner, "path=linked").await, ["untracked b +1 -0"]);
    assert_eq!(listed(&owner, "path=fresh").await, ["added a +1 -0"]);
    assert_eq!(listed(&owner, "path=shop").await, ["conflicted a +4 -0", "modified lib +0 -0"]);
    assert_eq!(listed(&owner, "path=shop/lib").await, ["modified a +1 -0"]);
    assert_eq!(owner.get("/api/changes/diff?path=shop/lib").await.expect(200)["file"]["kind"], "repository");
}

#[tokio::test]
async fn looking_runs_nothing_fetches_nothing_and_leaves_the_index_alone() {
    let (server, owner) = scene(
        r#"echo a >a; echo b >b; save; git clone -q . ../lib; git submodule -q add ../lib; save
        git config uploadpack.allowFilter true; git clone -q --filter=blob:none --no-checkout "file://$PWD" ../partial
        printf '#!/bin/sh\necho "$*" >>~/ran\ncat\n' >~/spy; chmod +x ~/spy; git -C ../partial config remote.origin.uploadpack ~/spy
        for repository in . lib; do (cd $repository
          echo '* filter=My.one diff=spy' >.gitattributes; echo c >a; touch b
          for key in core.fsmonitor diff.external diff.spy.textconv diff.spy.command filter.My.one.{clean,smudge,process}; do git config $key ~/spy; done
          git config filter.My.one.required true; cp ~/spy "$(git rev-parse --git-path hooks)/post-index-change")
        done"#,
    )
    .await;
    let index = || server.home.bash("stat -c '%i %y' files/shop/.git/index");
    let before = index();
    for query in ["path=shop", "path=shop&base=HEAD~1"] {
        assert!(listed(&owner, query).await.contains(&"modified a +1 -1".to_owned()));
    }
    owner.get("/api/changes/diff?path=shop/a").await.expect(200);
    assert_eq!(owner.get("/api/changes/diff?path=partial/a").await.expect(200)["file"]["kind"], "unreadable");
    assert_eq!((server.home.path("ran").exists(), index()), (false, before));
    server.home.bash("git -C files/shop status </dev/null >/dev/null 2>&1 || true; test -e ran");
}

#[tokio::test]
async fn nothing_out_of_reach_is_shown() {
    let (server, owner) = scene(
        "git init -q ~/outside; (cd ~/outside; echo secret >key; save; echo secret >>key); ln -s ~/outside/key link; ln -s ~/outside way
        mkdir ../{pointer,linked}; echo gitdir: ~/outside/.git >../pointer/.git; ln -s ~/outside/.git ../linked/.git
        cp -r ~/outside ../other; git -C ../other config core.worktree ~/outside",
    )
    .await;
    assert_eq!(listed(&owner, "path=shop").await, ["untracked link +1 -0", "untracked way +1 -0"]);
    assert!(!owner.get("/api/changes/diff?path=shop/link").await.text.contains("secret"));
    for path in ["shop/way", "pointer", "linked", "other", "../outside"] {
        owner.get(&format!("/api/changes?path={path}")).await.expect(403);
        owner.get(&format!("/api/changes/diff?path={path}/key")).await.expect(403);
    }

    // A repository of dotfiles, first around the root and then as the root.
    server.home.bash("rm -rf files/* outside; git init -q; echo secret >top; git add -A .porthole/*.json top; git commit -qm c; git mv top files/was-top");
    assert_eq!(listed(&owner, "path=").await, ["added was-top +1 -0"]);
    let home = Home::new();
    home.bash("git init -q; mkdir -m 700 .porthole; echo secret >.porthole/old; git add .porthole; git -c user.name=a -c user.email=a@example.com commit -qm c; rm .porthole/old");
    let server = home.start();
    let owner = server.owner().await;
    let all = listed(&owner, "path=").await.concat();
    assert!(all.contains(".bash_profile") && !all.contains(".porthole"), "{all}");
    owner.get("/api/changes/diff?path=.porthole/old").await.expect(403);
}

#[tokio::test]
async fn no_git_is_said() {
    let home = Home::new();
    home.bash("git init -q; mkdir empty");
    let empty = home.path("empty").display().to_string();
    let server = home.with("PATH", &empty).start();
    server.owner().await.get("/api/changes?path=").await.refused(503, "no git");
}
