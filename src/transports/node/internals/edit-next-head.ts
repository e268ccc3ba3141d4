import type { Socket } from 'node:net';

/**
 * Changes the head of the request that undici is about to send, for which it has no option. After `onRequestStart`,
 * its first write is the request line and all the headers, as one string.
 */
export function editNextHead(socket: Socket, edit: (head: string) => string): void {
  socket.write = (head: string | Uint8Array) => {
    Reflect.deleteProperty(socket, 'write');
    return socket.write(typeof head === 'string' ? edit(head) : head, 'latin1');
  };
}
