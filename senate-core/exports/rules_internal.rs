// Internal exports.
