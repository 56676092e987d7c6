//! How the page sends the key with which its cookies are sealed over plain HTTP: 64 hexadecimal digits.

/// The page sends it with every request. Over HTTPS it has no key in it.
pub const HEADER: &str = "porthole-page";
/// For a socket, a download or a form, which can have no header.
pub const PARAMETER: &str = "pageKey";

/// Defines `pageKey()`, which gives the key, or nothing over HTTPS. Without storage, a key lasts as long as its page.
pub const SCRIPT: &str = "var spare;function pageKey(){if(location.protocol!='http:')return'';\
    spare??=Array.from(crypto.getRandomValues(new Uint8Array(32)),b=>(256+b).toString(16).slice(1)).join('');\
    try{return localStorage['porthole.key']??=spare}catch{return spare}}";
