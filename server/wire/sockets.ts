/** The first byte from a client that starts with TLS. */
export const TLS_HANDSHAKE = 0x16;

/** How long a client has to take the last message before its socket is dropped. */
export const LINGER_MILLISECONDS = 1000;
