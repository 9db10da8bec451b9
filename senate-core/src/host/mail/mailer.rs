//! Turns members' messages into envelopes for other hosts, and back.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use foldhash::{HashMap, HashSet};

use super::{
    attachment::{Attachment, certificate_in, detach, reattach},
    cache::{AttachmentCache, CachedAttachment, Piece},
    download::Download,
    envelope::{Contents, EnvelopeHeader, Letter, MailEnvelope, SealedEnvelope},
    signatures::{SITTINGS_KEPT, SignatureStore},
};
use crate::{
    host::{
        register::{ClerkLease, HostRecord, Keys, Register},
        session::{FromClerk, Numbered, ToClerk},
    },
    model::{Catalog, Digest, Raw, SittingNo, decode_exactly},
    protocol::message::{Address, Counter, Counts, HostId, Message, Tick},
};

/// A whole message from another host. Nobody has checked yet that the host may speak for `from`.
pub(in crate::host) struct ReceivedMessage {
    pub(in crate::host) host: HostId,
    pub(in crate::host) from: Address,
    pub(in crate::host) to: Address,
    pub(in crate::host) message: Message,
}

/// What one envelope has brought.
pub(in crate::host) struct ReceivedMail {
    pub(in crate::host) sender: HostId,
    pub(in crate::host) to_clerk: Vec<Numbered<ToClerk>>,
    pub(in crate::host) from_clerk: Vec<Numbered<FromClerk>>,
    /// These include earlier letters, of any host, that have waited for a piece in this envelope.
    pub(in crate::host) messages: Vec<ReceivedMessage>,
}

/// The next envelope for one host.
#[derive(Default)]
struct OutgoingMail {
    contents: Contents,
    pieces: Vec<Arc<[u8]>>,
    /// The digests of those pieces.
    enclosed: HashSet<Digest>,
}

/// What the pieces of one envelope have completed.
#[derive(Default)]
struct Completed {
    attachments: HashMap<Digest, Arc<CachedAttachment>>,
    /// The letters that have waited for those attachments, each with the host that sent it.
    letters: Vec<(HostId, Letter)>,
}

pub(in crate::host) struct Mailer {
    pub(in crate::host) own: HostRecord,
    pub(in crate::host) register: Register,
    keys: Arc<dyn Keys>,
    signatures: SignatureStore,
    cache: AttachmentCache,
    outgoing: BTreeMap<HostId, OutgoingMail>,
    downloads: Vec<Download>,
    /// The last `Up` from each member of another host. It has been delivered, so a repeat is not even
    /// downloaded.
    last_up: HashMap<(HostId, Address), Digest>,
    /// The last few sittings that it has heard of, in that order.
    sittings: VecDeque<SittingNo>,
}

impl Mailer {
    /// Every host starts with the same catalogue, which therefore need not be downloaded.
    pub(in crate::host) fn new(
        own: HostRecord,
        keys: Arc<dyn Keys>,
        register: Register,
        catalog: Arc<Catalog>,
    ) -> Self {
        let mut cache = AttachmentCache::default();
        cache.add(Attachment::Catalog(catalog), Address::Clerk);
        Self {
            own,
            register,
            signatures: SignatureStore::new(keys.clone()),
            keys,
            cache,
            outgoing: BTreeMap::new(),
            downloads: Vec::new(),
            last_up: HashMap::default(),
            sittings: VecDeque::new(),
        }
    }

    /// A new sitting ends those before it, so what was kept for their committees can go.
    fn note_sitting(&mut self, sitting: SittingNo) {
        if self.sittings.contains(&sitting) {
            return;
        }
        if self.sittings.len() == SITTINGS_KEPT {
            self.sittings.pop_front();
        }
        self.sittings.push_back(sitting);
        self.cache.forget_sittings_before(sitting);
        self.signatures.note_new_sitting();
        self.last_up.clear();
    }

    fn contents_for(&mut self, host: HostId) -> &mut Contents {
        &mut self.outgoing.entry(host).or_default().contents
    }

    /// Each attempt asks another of the hosts, since some may have died.
    pub(in crate::host) fn ask_for_shares(&mut self, attempt: usize) {
        let hosts = self.register.present_hosts().map(|host| host.id);
        let others: Vec<_> = hosts.filter(|&host| host != self.own.id).collect();
        if !others.is_empty() {
            self.contents_for(others[attempt % others.len()]).wants_shares = true;
        }
    }

    pub(in crate::host) fn send_to_clerk(&mut self, host: HostId, request: Numbered<ToClerk>) {
        self.contents_for(host).to_clerk.push(request);
    }

    pub(in crate::host) fn send_from_clerk(&mut self, host: HostId, news: Numbered<FromClerk>) {
        self.contents_for(host).from_clerk.push(news);
    }

    pub(in crate::host) fn send(
        &mut self,
        host: HostId,
        from: Address,
        to: Address,
        message: Message,
    ) {
        let (rest, attachments) = detach(message);
        let mut digests = Vec::new();
        for attachment in attachments {
            if let Some(sitting) = attachment.sitting() {
                self.note_sitting(sitting);
            }
            let cached = self.cache.add(attachment, from);
            digests.push(cached.digest);
            if cached.is_small() {
                self.enclose_head(host, &cached);
            }
        }
        if let Some(certificate) = certificate_in(rest.as_ref()) {
            self.note_sitting(certificate.sitting);
            let enclosed = &mut self.outgoing.entry(host).or_default().contents.signatures;
            self.signatures.enclose(
                &certificate.endorsements,
                self.own.id,
                &self.register,
                enclosed,
            );
        }
        self.contents_for(host).letters.push(Letter { from, to, rest, attachments: digests });
    }

    fn enclose_head(&mut self, host: HostId, cached: &CachedAttachment) {
        let mail = self.outgoing.entry(host).or_default();
        if !mail.enclosed.insert(cached.digest) {
            return;
        }
        let enclosed = &mut mail.contents.signatures;
        self.signatures.enclose(cached.whole.endorsements(), self.own.id, &self.register, enclosed);
        mail.pieces.push(cached.head_bytes());
    }

    fn enclose_wanted(&mut self, host: HostId, wanted: Digest) {
        if let Some(cached) = self.cache.find(wanted) {
            self.enclose_head(host, &cached);
        } else if let Some(slice) = self.cache.find_slice(wanted) {
            let mail = self.outgoing.entry(host).or_default();
            if mail.enclosed.insert(wanted) {
                mail.pieces.push(slice.encode().into());
            }
        }
    }

    /// Seals all that has been sent since the last call. What is for a host that has left is dropped.
    pub(in crate::host) fn take_envelopes(&mut self, lease: ClerkLease) -> Vec<SealedEnvelope> {
        let mut sealed = Vec::new();
        for (host, mail) in std::mem::take(&mut self.outgoing) {
            let Some(receiver) = self.register.present_host(host) else { continue };
            let envelope = MailEnvelope {
                header: EnvelopeHeader::new(&self.register, lease, &self.own, receiver),
                contents: mail.contents,
                pieces: mail.pieces.iter().map(|bytes| Raw(bytes)).collect(),
            };
            let bytes = envelope.seal(&*self.keys);
            sealed.push(SealedEnvelope { to: receiver.name.clone(), bytes });
        }
        sealed
    }

    /// Fails if the whole envelope is dropped. A single letter that is dropped goes into `counts`.
    pub(in crate::host) fn receive(
        &mut self,
        envelope: &[u8],
        counts: &mut Counts,
    ) -> Result<ReceivedMail, Counter> {
        let MailEnvelope { header, mut contents, pieces } =
            MailEnvelope::open(envelope, &self.register, &self.own)?;
        let sender = header.sender();
        if let Some(shares) = contents.shares {
            self.register.learn_shares(shares);
        }
        // Without them it cannot tell who may speak for a member.
        if self.register.lacks_shares() {
            return Err(Counter::Stranger);
        }
        if contents.wants_shares {
            self.contents_for(sender).shares = self.register.shares().cloned();
        }
        for signature in contents.signatures {
            self.signatures.accept(signature, &self.register);
        }
        for wanted in contents.wanted {
            self.enclose_wanted(sender, wanted);
        }
        contents.letters.retain(|letter| !self.is_repeated_up(sender, letter));
        let named: HashSet<_> =
            contents.letters.iter().flat_map(|letter| letter.attachments.iter().copied()).collect();
        let mut completed = Completed::default();
        for Raw(bytes) in pieces {
            self.take_piece(sender, bytes, &named, &mut completed)?;
        }

        let Completed { attachments, mut letters } = completed;
        for letter in contents.letters {
            letters.push((sender, letter));
        }
        let mut messages = Vec::new();
        for (host, letter) in letters {
            match self.open_letter(host, letter, &attachments) {
                Ok(Some(message)) => messages.push(message),
                Ok(None) => {}
                Err(why) => counts.add(why, 1),
            }
        }
        let Contents { to_clerk, from_clerk, .. } = contents;
        Ok(ReceivedMail { sender, to_clerk, from_clerk, messages })
    }

    fn is_repeated_up(&self, host: HostId, letter: &Letter) -> bool {
        let [digest] = &letter.attachments[..] else { return false };
        self.last_up.get(&(host, letter.from)) == Some(digest)
    }

    /// `named` are the attachments that the envelope's own letters need.
    fn take_piece(
        &mut self,
        sender: HostId,
        bytes: &[u8],
        named: &HashSet<Digest>,
        completed: &mut Completed,
    ) -> Result<(), Counter> {
        let digest = Digest::of_bytes(bytes);
        if let Some(known) = self.cache.find(digest) {
            completed.attachments.insert(digest, known);
            if let Some(position) = self.find_download(digest) {
                completed.letters.append(&mut self.downloads.remove(position).letters);
            }
            return Ok(());
        }
        match decode_exactly(bytes).ok_or(Counter::Altered)? {
            Piece::Head(head) => {
                if !named.contains(&digest) && self.find_download(digest).is_none() {
                    return Ok(());
                }
                if !self.signatures.covers_all(head.attachment.endorsements()) {
                    return Err(Counter::Altered);
                }
                let position = self.find_or_start_download(digest);
                self.downloads[position].take_head(head, bytes, &self.cache);
                self.advance_download(position, sender, completed);
            }
            Piece::Slice(slice) => {
                // Backwards, since a download that finishes leaves the list.
                for position in (0..self.downloads.len()).rev() {
                    if self.downloads[position].take_slice(digest, &slice) {
                        self.advance_download(position, sender, completed);
                    }
                }
            }
        }
        Ok(())
    }

    fn find_download(&self, digest: Digest) -> Option<usize> {
        self.downloads.iter().position(|download| download.digest == digest)
    }

    fn find_or_start_download(&mut self, digest: Digest) -> usize {
        if let Some(position) = self.find_download(digest) {
            return position;
        }
        self.downloads.push(Download::new(digest));
        self.downloads.len() - 1
    }

    /// Asks `source` for more slices, or finishes the download.
    fn advance_download(&mut self, position: usize, source: HostId, completed: &mut Completed) {
        for slice in self.downloads[position].next_requests() {
            self.contents_for(source).wanted.push(slice);
        }
        if let Some(attachment) = self.downloads[position].finish() {
            completed.attachments.insert(attachment.digest, Arc::new(attachment));
            completed.letters.append(&mut self.downloads.remove(position).letters);
        }
    }

    /// Returns no message if the letter is a repeat, or must wait for an attachment. `fresh` are the
    /// attachments that have just come.
    fn open_letter(
        &mut self,
        host: HostId,
        letter: Letter,
        fresh: &HashMap<Digest, Arc<CachedAttachment>>,
    ) -> Result<Option<ReceivedMessage>, Counter> {
        if self.is_repeated_up(host, &letter) {
            return Ok(None);
        }
        let mut attachments = Vec::new();
        for &digest in &letter.attachments {
            let Some(cached) = fresh.get(&digest).cloned().or_else(|| self.cache.find(digest))
            else {
                self.wait_for(digest, host, letter);
                return Ok(None);
            };
            if let Some(sitting) = cached.whole.sitting() {
                self.note_sitting(sitting);
            }
            attachments.push(cached.whole.clone());
            // The cache's place for an `Up` is for the receiver's own.
            if cached.whole.is_up() {
                self.last_up.insert((host, letter.from), digest);
            } else {
                self.cache.keep(cached, letter.to);
            }
        }
        if let Some(certificate) = certificate_in(letter.rest.as_ref()) {
            self.note_sitting(certificate.sitting);
            if !self.signatures.covers_all(&certificate.endorsements) {
                return Err(Counter::Altered);
            }
        }
        let mut message = reattach(letter.rest, attachments).ok_or(Counter::Altered)?;
        if let Message::Reserve(reservation) = &mut message {
            let owners_host = self.register.host(host).ok_or(Counter::Stranger)?;
            reservation.host = Some(owners_host.name.clone());
        }
        Ok(Some(ReceivedMessage { host, from: letter.from, to: letter.to, message }))
    }

    fn wait_for(&mut self, attachment: Digest, host: HostId, letter: Letter) {
        if self.find_download(attachment).is_none() {
            self.contents_for(host).wanted.push(attachment);
        }
        let position = self.find_or_start_download(attachment);
        self.downloads[position].letters.push((host, letter));
    }

    /// Gives up each download that has stood still for `patience`. Members send its letters again, and
    /// those start another.
    pub(in crate::host) fn tick(&mut self, patience: Tick) {
        for download in &mut self.downloads {
            download.idle += 1;
        }
        self.downloads.retain(|download| download.idle <= patience);
    }
}
