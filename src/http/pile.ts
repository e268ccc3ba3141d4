/** A run ends at this many pieces, or at one that is this long. */
const RUN_PIECES = 256;
const LONG_PIECE = 8192;

/**
 * Holds pieces of bytes or text, and joins short ones in runs. Each piece costs an object, and may keep alive the
 * whole read that it was cut from, so a plain list of tiny ones takes a hundred times their length or more.
 */
export class Pile<Piece extends { readonly length: number }> {
  #runs: Piece[] | undefined;
  #loose: Piece[] = [];

  constructor(private readonly join: (pieces: Piece[]) => Piece) {}

  add(piece: Piece): void {
    if (this.#loose.push(piece) === RUN_PIECES || piece.length >= LONG_PIECE) {
      (this.#runs ??= []).push(this.#whole(this.#loose.splice(0)));
    }
  }

  /** Empties it, and gives what it held, in order. */
  takePieces(): Piece[] {
    const pieces = this.#runs?.concat(this.#loose) ?? this.#loose;
    this.#runs = undefined;
    this.#loose = [];
    return pieces;
  }

  /** The same as one piece. */
  take(): Piece {
    return this.#whole(this.takePieces());
  }

  #whole(pieces: Piece[]): Piece {
    return (pieces.length === 1 && pieces[0]) || this.join(pieces);
  }
}
