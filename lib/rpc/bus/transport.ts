/** What the bus needs of a broker. One sender's messages and leases arrive in order, or not at all. */
export interface Transport {
  readonly isConnected: boolean;
  readonly maxMessageBytes: number;
  /** A node does not hear its own messages. */
  publish(subject: string, data: Uint8Array): void;
  subscribe(subject: string, onMessage: (data: Uint8Array) => void): () => void;
  onReconnect(listener: () => void): void;
  /** Resolves once the broker has stored it. */
  renewLease(nodeId: string, lease: string): Promise<void>;
  dropLease(nodeId: string): Promise<void>;
  listLeases(): Promise<string[]>;
  /** `lease` is empty if it was dropped. */
  watchLeases(listener: (nodeId: string, lease: string) => void): () => void;
}
