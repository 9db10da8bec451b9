//! The life of the thread that talks to the server: it joins the senate, serves it, and leaves.

use std::{
    sync::{Arc, mpsc::Sender},
    time::Duration,
};

use senate_core::{
    RunError,
    internal::{Applicant, HostRole, Register, SealedEnvelope, Signer},
};
use tokio::{sync::mpsc::UnboundedReceiver, time::timeout};

use super::{
    follower::{IdRequest, StoreFollower},
    gateway_thread::GatewayInput,
    joining::join,
    network_state::NetworkState,
    outgoing::send_envelopes,
};
use crate::cluster::{Connection, Host, network_runtime};

/// How long a host tries to write in the register that it has left.
const LAST_ENTRY_TIMEOUT: Duration = Duration::from_secs(3);

/// The register has taken the applicant's entry.
pub(super) struct Admitted {
    pub(super) applicant: Applicant,
    pub(super) register: Register,
    pub(super) signer: Signer,
}

pub(super) struct NetworkThread {
    pub(super) host: Host,
    pub(super) applicant: Applicant,
    /// It gets one answer.
    pub(super) on_admission: Sender<Result<Admitted, RunError>>,
    pub(super) to_gateway: Sender<GatewayInput>,
    pub(super) id_requests: UnboundedReceiver<IdRequest>,
    /// The gateway thread closes this channel as it ends.
    pub(super) envelopes: UnboundedReceiver<SealedEnvelope>,
}

impl NetworkThread {
    pub(super) fn run(self) {
        let on_admission = self.on_admission.clone();
        let joined = network_runtime().and_then(|runtime| {
            let joined = runtime.block_on(self.join_and_serve());
            // An excerpt may still be in the making, and nobody need wait for it.
            runtime.shutdown_background();
            joined
        });
        if let Err(why) = joined {
            let _ = on_admission.send(Err(why));
        }
    }

    /// Fails only if the host cannot join. A later failure goes to the gateway thread.
    async fn join_and_serve(self) -> Result<(), RunError> {
        let Self { host, applicant, on_admission, to_gateway, id_requests, envelopes } = self;
        let default_name = match host.role {
            HostRole::Part(part, _) => format!("part-{part}"),
            HostRole::Own(_) => String::new(),
        };
        let name = host.name.as_deref();
        let connection =
            Connection::open(&host.cluster, name, &default_name, host.on_notice.clone()).await?;
        let state = Arc::new(NetworkState::new(connection, to_gateway));
        let connection = &state.connection;

        let (store, register) = connection.unless_denied(join(&state, &applicant)).await?;
        let signer = connection.signer.clone();
        let _ = on_admission.send(Ok(Admitted { applicant, register: register.clone(), signer }));

        let mut follower = StoreFollower::new(state.clone(), store, register, host.on_notice);
        let serve = async {
            tokio::select! {
                () = send_envelopes(&state, envelopes) => Ok(()),
                why = follower.run(id_requests) => Err(why),
            }
        };
        match connection.unless_denied(serve).await {
            Ok(()) if connection.is_up() => {
                let _ = timeout(LAST_ENTRY_TIMEOUT, follower.leave()).await;
            }
            Ok(()) => {}
            Err(RunError::Stopped(why)) => state.tell_gateway(GatewayInput::Fail(why)),
            Err(why) => state.tell_gateway(GatewayInput::Fail(why.to_string())),
        }
        Ok(())
    }
}
