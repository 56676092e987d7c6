//! The browser's side of signing in with SSH. The other side is `porthole approve`.

use anyhow::Context;
use porthole_app::api::auth::Ssh;
use porthole_protocol::sign_in::{Proof, SignIn};
use porthole_protocol::{ApiResult, AuthStatus, ErrorCode, Outcome, SshRequest};
use porthole_system::{account, clock};

use super::LONG_POLL_TIME;
use crate::auth::flows::{APPROVAL_LIFE, Approval, CODE_CHARACTERS, Flow};
use crate::auth::guessing::limiter::Limit;
use crate::auth::secret::{in_groups, typable_code};
use crate::http::identity::call::Call;

#[async_trait::async_trait]
impl Ssh for Call {
    fn ssh_start(&self, remember: bool) -> ApiResult<SshRequest> {
        self.charge(Limit::SshRequests, 1)?;
        let key = self.begin_flow(Flow::anonymous(remember));
        let approval = Approval {
            code: typable_code(CODE_CHARACTERS),
            browser: self.peer.browser.clone(),
            address: self.peer.address.to_string(),
            answer: Default::default(),
        };
        let code = in_groups(&approval.code);
        self.app.flows.approvals.insert(key, approval, clock::now());
        self.audit("ssh-request", Outcome::Success, None);
        let user = account::name();
        let command = format!("ssh {user}@{} porthole approve {code}", self.peer.host());
        Ok(SshRequest { code, command, expires_in: APPROVAL_LIFE.as_secs() })
    }

    async fn ssh_wait(&self) -> ApiResult<AuthStatus> {
        let lapsed = || ErrorCode::Lapsed.because("The code has lapsed. Ask for a new one.");
        let (approvals, key) = (&self.app.flows.approvals, self.flow_key.as_ref().ok_or_else(lapsed)?);
        let mut answer = approvals.get(key, clock::now()).ok_or_else(lapsed)?.answer.subscribe();
        if tokio::time::timeout(LONG_POLL_TIME, answer.wait_for(Option::is_some)).await.is_err() {
            return Ok(self.status_at(SignIn::Anonymous, None));
        }
        self.app.writing(|writer| {
            let approval = approvals.take(key, clock::now()).context(lapsed())?;
            if *approval.answer.borrow() != Some(true) {
                return Err(ErrorCode::Forbidden.because("The request was declined on the server.").into());
            }
            self.refund(Limit::SshRequests);
            self.accept(writer, self.flow(), Proof::SshApproval)
        })
    }
}
