/** What the GPU's process does for its parent. */
import type { Launch } from '../../sim/launch/launch.js';
import { cardsOf, type Card } from './cards.js';
import { CardContext } from './context.js';
import { timeCublasGemm, type CublasGemm } from './cublas.js';
import { Driver } from './driver.js';
import { buffersOf } from './buffers.js';
import type { Timing, TimingOptions } from './stopwatch.js';

export interface CardInventory {
  /** The driver's, such as `12.2`. */
  readonly cudaVersion: string;
  readonly cards: readonly Card[];
}

export class CardService {
  private context?: CardContext;

  async list(): Promise<CardInventory> {
    const driver = await Driver.open();
    const version = driver.integer('cuDriverGetVersion');
    const cudaVersion = `${Math.floor(version / 1000)}.${Math.floor((version % 1000) / 10)}`;
    return { cudaVersion, cards: cardsOf(driver) };
  }

  async open(cardIndex: number): Promise<void> {
    this.context = new CardContext(await Driver.open(), cardIndex);
  }

  /** Gives what the launch's buffers hold afterwards. */
  run(launch: Launch): Uint8Array[] {
    this.opened().run(launch);
    return buffersOf(launch);
  }

  time(launch: Launch, options: TimingOptions): Timing {
    return this.opened().time(launch, options);
  }

  timeCublas(gemm: CublasGemm): Promise<Timing> {
    return timeCublasGemm(this.opened(), gemm);
  }

  close(): void {
    this.context?.close();
  }

  private opened(): CardContext {
    if (this.context === undefined) throw new Error('no card is open');
    return this.context;
  }
}
