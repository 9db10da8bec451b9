//! A host's answers to `Cluster::status`.

use std::{collections::BTreeMap, sync::Arc};

use async_nats::Subject;
use tokio::{sync::oneshot, task::spawn_blocking};

use super::{gate::Input, mail::Mail};
use crate::cluster::{Ask, PAGE, Pulse};

/// So many may be half fetched. An older one is dropped, and its reader starts again.
const KEPT: usize = 4;

#[derive(Default)]
pub(super) struct Excerpts {
    made: u64,
    kept: BTreeMap<u64, Vec<u8>>,
}

impl Excerpts {
    fn keep(&mut self, excerpt: Vec<u8>) -> (u64, usize) {
        let length = excerpt.len();
        self.made += 1;
        self.kept.insert(self.made, excerpt);
        if self.kept.len() > KEPT {
            self.kept.pop_first();
        }
        (self.made, length)
    }

    fn page(&mut self, number: u64, from: usize, size: usize) -> Option<Vec<u8>> {
        let rest = self.kept.get(&number)?.get(from..)?;
        let page = rest[..size.min(rest.len())].to_vec();
        if page.len() == rest.len() {
            self.kept.remove(&number);
        }
        Some(page)
    }
}

impl Mail {
    pub(super) async fn answer(self: Arc<Self>, ask: Vec<u8>, reply: Subject) {
        let answer = self.work_out(&ask).await.unwrap_or_default();
        let _ = self.connection.client.publish(reply, answer.into()).await;
    }

    async fn work_out(&self, ask: &[u8]) -> Option<Vec<u8>> {
        let down = match serde_json::from_slice(ask).ok()? {
            Ask::Pulse => None,
            Ask::Excerpt(down) => Some(down),
            Ask::Page(number, from) => {
                return self.excerpts.lock().page(
                    number,
                    from,
                    PAGE.min(self.connection.client.max_payload()),
                );
            }
        };
        let (asked, answer) = oneshot::channel();
        self.tell_gate(Input::Ask(down, asked));
        let (view, source) = answer.await.ok()?;
        let excerpt = match source {
            Some((source, scope)) => {
                Some(spawn_blocking(|| source.into_excerpt(scope)).await.ok()?)
            }
            None => None,
        };
        let (excerpt, traffic) =
            (excerpt.map(|it| self.excerpts.lock().keep(it)), *self.traffic.lock());
        serde_json::to_vec(&Pulse { nonce: self.connection.signer.nonce, view, traffic, excerpt })
            .ok()
    }
}
