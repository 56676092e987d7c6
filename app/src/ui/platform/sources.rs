//! What the user has picked, dropped or pasted, as files and folders to upload.

use js_sys::{Array, Date, Promise};
use porthole_protocol::FilePath;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{DataTransfer, File, FileList, HtmlInputElement};

use super::js;

#[derive(Clone)]
pub enum Content {
    File(File),
    Folder,
    /// The browser could not read it.
    Unreadable,
}

enum Source {
    File(File),
    /// A `FileSystemEntry`, which may be a whole tree.
    Entry(JsValue),
}

/// A browser lends these only while its event runs, so they are taken then and read later.
pub struct Sources(Vec<(FilePath, Source)>);

/// Calls a method that takes a callback for success and one for failure.
async fn ask(object: &JsValue, method: &str) -> Option<JsValue> {
    let promise =
        Promise::new(&mut |done, failed| drop(js::call(object, method, &[done.into(), failed.into()])));
    JsFuture::from(promise).await.ok()
}

async fn children(folder: &JsValue) -> Option<Vec<JsValue>> {
    let (reader, mut all) = (js::call(folder, "createReader", &[])?, Vec::new());
    loop {
        match ask(&reader, "readEntries").await?.unchecked_into::<Array>() {
            batch if batch.length() == 0 => return Some(all),
            batch => all.extend(batch),
        }
    }
}

impl Sources {
    fn of(files: Option<FileList>, name: impl Fn(&File) -> String) -> Self {
        let files = (0..).map_while(|index| files.as_ref()?.get(index));
        Self(files.map(|file| (FilePath(name(&file).into()), Source::File(file))).collect())
    }

    pub fn picked(input: &HtmlInputElement) -> Self {
        let sources = Self::of(input.files(), |file| {
            Some(js::text(file, "webkitRelativePath")).filter(|it| !it.is_empty()).unwrap_or(file.name())
        });
        // So that picking the same again is a change.
        input.set_value("");
        sources
    }

    pub fn pasted(data: &DataTransfer) -> Self {
        Self::of(data.files(), File::name)
    }

    /// A blob of the clipboard's.
    pub fn image(png: JsValue) -> Option<Self> {
        let file = js::construct(
            "File",
            &[Array::of1(&png).into(), "image.png".into(), js::object(&[("type", "image/png".into())])],
        )?;
        Some(Self(vec![(FilePath("image.png".into()), Source::File(file.unchecked_into()))]))
    }

    pub fn are_images(&self) -> bool {
        self.0.iter().all(|(_, source)| matches!(source, Source::File(file) if js::text(file, "type").starts_with("image/")))
    }

    /// With the time in each name, as browsers call every pasted picture `image.png`, and phones every photo `image.jpg`.
    pub fn stamped(mut self) -> Self {
        let time =
            String::from(Date::new_0().to_iso_string()).replace(['-', ':', 'Z', '.'], "").replace('T', "-");
        for (index, (path, _)) in self.0.iter_mut().enumerate() {
            let name = path.text();
            let rest = name.strip_prefix("image.").map_or(format!("-{name}"), |kind| format!(".{kind}"));
            path.0 = format!("pasted-{time}{index}{rest}").into();
        }
        self
    }

    pub fn dropped(data: &DataTransfer) -> Self {
        let items = (0..).map_while(|index| data.items().get(index));
        let source = |item: web_sys::DataTransferItem| {
            let entry = js::call(&item, "webkitGetAsEntry", &[])
                .filter(|entry| js::get(entry, "isDirectory").is_some_and(|it| it.is_truthy()));
            Some(match entry {
                Some(folder) => (FilePath(js::text(&folder, "name").into()), Source::Entry(folder)),
                None => {
                    item.get_as_file().ok()?.map(|file| (FilePath(file.name().into()), Source::File(file)))?
                }
            })
        };
        Self(items.filter_map(source).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Everything, each folder before what is in it.
    pub async fn read(mut self) -> Vec<(FilePath, Content)> {
        let mut found = Vec::new();
        self.0.reverse();
        while let Some((path, source)) = self.0.pop() {
            let content =
                match source {
                    Source::File(file) => Some(Content::File(file)),
                    Source::Entry(entry) if js::get(&entry, "file").is_some() => {
                        ask(&entry, "file").await.map(|file| Content::File(file.unchecked_into()))
                    }
                    Source::Entry(folder) => children(&folder).await.map(|entries| {
                        self.0.extend(entries.into_iter().map(|entry| {
                            (path.join(js::text(&entry, "name").as_bytes()), Source::Entry(entry))
                        }));
                        Content::Folder
                    }),
                };
            found.push((path, content.unwrap_or(Content::Unreadable)));
        }
        found
    }
}
