//! Features crossed at random: once all is quiet, nobody waits beside room that it could have.
