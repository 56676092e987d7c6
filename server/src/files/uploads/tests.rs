use std::fs;

use porthole_protocol::FilePath;

use super::*;

fn order(name: &str) -> Order {
    let (owner, metadata) = ("me".to_owned(), String::new());
    Order { owner, path: FilePath(name.into()), replace: false, is_pasted: false, length: 4, metadata }
}

#[test]
fn an_upload_is_cleared_a_day_after_its_last_byte_and_a_finished_file_stays() {
    let ((_state, store), root) = (Store::temporary(), tempfile::tempdir().unwrap());
    let (files, uploads) = (Files::open(root.path(), store.folder()).unwrap(), Uploads::load(&store));
    let hour = |count: u64| Timestamp(count * 3_600_000);
    let send = |name, bytes: &[u8], at| {
        let upload = uploads.begin(&files, order(name), hour(0)).unwrap();
        let mut turn = upload.take_turn(&files, 0, 0).unwrap().unwrap();
        turn.append(bytes, hour(at)).unwrap();
        turn.finish(&files).unwrap();
        upload.id.clone()
    };
    let ids = [send("early", b"ab", 0), send("late", b"ab", 10), send("whole", b"abcd", 0)];
    let left_at = |at| {
        let uploads = Uploads::load(&store);
        uploads.sweep(hour(at));
        let count = |folder| fs::read_dir(folder).unwrap().count();
        let known = ids.each_ref().map(|id| uploads.find(id, "me").is_ok());
        (known, count(root.path().to_owned()), count(store.path("uploads")))
    };
    assert_eq!(left_at(23), ([true; 3], 3, 3));
    assert_eq!(left_at(24), ([false, true, false], 2, 1));
    assert_eq!(left_at(34), ([false; 3], 1, 0));
    assert_eq!(fs::read(root.path().join("whole")).unwrap(), b"abcd");
}

#[test]
fn one_that_was_whole_at_a_crash_lands_when_it_is_asked_for() {
    let ((_state, store), root) = (Store::temporary(), tempfile::tempdir().unwrap());
    let files = Files::open(root.path(), store.folder()).unwrap();
    let upload = Uploads::load(&store).begin(&files, order("new/f"), Timestamp(0)).unwrap();
    upload.take_turn(&files, 0, 4).unwrap().unwrap().append(b"abcd", Timestamp(0)).unwrap();
    assert!(!root.path().join("new").exists());
    assert_eq!(Uploads::load(&store).find(&upload.id, "me").unwrap().offset(&files).unwrap(), 4);
    assert_eq!(fs::read(root.path().join("new/f")).unwrap(), b"abcd");
}
