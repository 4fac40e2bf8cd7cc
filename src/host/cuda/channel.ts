/**
 * Values between two processes. One of Node's messages holds less than 2 GiB, and a launch may have
 * more, so byte arrays go ahead in pieces. What was one array arrives as one array.
 */
import { DefaultDeserializer, DefaultSerializer } from 'node:v8';

const PIECE_BYTES = 16 << 20;

type Message =
  | { readonly arrayBytes: number }
  | { readonly offset: number; readonly piece: Uint8Array }
  | { readonly body: Uint8Array };

/** A child process, or in the child `process` itself. */
interface Peer {
  send?(message: Message, done: (error: Error | null) => void): boolean;
  on(event: 'message', listener: (message: Message) => void): unknown;
}

class Writer extends DefaultSerializer {
  readonly arrays: Uint8Array[] = [];

  _writeHostObject(array: Uint8Array): void {
    this.writeUint32(this.arrays.push(array) - 1);
  }
}

class MessageReader extends DefaultDeserializer {
  arrays: readonly Uint8Array[] = [];

  _readHostObject(): Uint8Array {
    return this.arrays[this.readUint32()];
  }
}

/** The only typed arrays in `value` are of bytes. A peer that has gone shows by its exit, not here. */
export async function sendValue(peer: Peer, value: unknown): Promise<void> {
  const send = (message: Message): Promise<unknown> => {
    return new Promise((done) => peer.send?.(message, done));
  };
  const writer = new Writer();
  writer.writeHeader();
  writer.writeValue(value);
  for (const array of writer.arrays) {
    await send({ arrayBytes: array.length });
    for (let offset = 0; offset < array.length; offset += PIECE_BYTES) {
      await send({ offset, piece: array.subarray(offset, offset + PIECE_BYTES) });
    }
  }
  await send({ body: writer.releaseBuffer() });
}

export function receiveValues<Value>(peer: Peer, receive: (value: Value) => void): void {
  const arrays: Uint8Array[] = [];
  peer.on('message', (message) => {
    if ('arrayBytes' in message) arrays.push(new Uint8Array(message.arrayBytes));
    else if ('piece' in message) arrays[arrays.length - 1].set(message.piece, message.offset);
    else {
      const reader = new MessageReader(message.body);
      reader.arrays = arrays.splice(0);
      reader.readHeader();
      receive(reader.readValue());
    }
  });
}
