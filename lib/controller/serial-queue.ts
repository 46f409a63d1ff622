/** Runs tasks one at a time, in the order given. A task's failure does not stop the next. */
export class SerialQueue {
  #tail: Promise<unknown> = Promise.resolve();
  #length = 0;

  /** The tasks that are waiting or running. */
  get length(): number {
    return this.#length;
  }

  /** Whoever awaits the result directly resumes before the next task starts. */
  run<Value>(task: () => Value | Promise<Value>): Promise<Value> {
    this.#length++;
    const result = this.#tail.then(task);
    const finish = () => this.#length--;
    this.#tail = result.then(finish, finish);
    return result;
  }
}
