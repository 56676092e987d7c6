//! How a server function is called. Each answers with JSON, and only one that is posted has arguments.

use leptos::server_fn::codec::{DeleteUrl, GetUrl, Json};

pub type Get = Call<GetUrl>;
pub type Post = Call<Json>;
pub type Delete = Call<DeleteUrl>;

#[cfg(not(feature = "browser"))]
type Call<Input> = leptos::server_fn::Http<Input, Json>;
#[cfg(feature = "browser")]
type Call<Input> = browser::Fetched<Input>;

/// As the page makes any other request. Leptos's own client is compiled anew for each function.
#[cfg(feature = "browser")]
mod browser {
    use std::marker::PhantomData;

    use leptos::server_fn::Protocol;
    use leptos::server_fn::client::Client;
    use leptos::server_fn::codec::Encoding;
    use leptos::server_fn::server::Server;
    use porthole_protocol::ErrorCode;
    use send_wrapper::SendWrapper;
    use serde::Serialize;
    use serde::de::DeserializeOwned;

    use crate::api::fn_error::FnError;
    use crate::api::http::{Method, fetch};

    pub struct Fetched<E>(PhantomData<E>);

    impl<E, I, O, C, S> Protocol<I, O, C, S, FnError> for Fetched<E>
    where
        E: Encoding,
        I: Serialize,
        O: DeserializeOwned,
        C: Client<FnError>,
        S: Server<FnError>,
    {
        const METHOD: Method = E::METHOD;

        async fn run_server<F: Send, Answer>(_: S::Request, _: F) -> Result<S::Response, FnError> {
            Err(ErrorCode::Internal.because("The page serves no requests.").into())
        }

        fn run_client(path: &str, input: I) -> impl Future<Output = Result<O, FnError>> + Send {
            let body = (E::METHOD == Method::POST).then_some(input);
            SendWrapper::new(async move { fetch(E::METHOD, path, body.as_ref()).await.map_err(FnError) })
        }
    }
}
