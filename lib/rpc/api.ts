import type * as v from 'valibot';

/** The methods that one end serves. A method with no `result` is a notification. */
export type Api = Record<string, { params: v.GenericSchema; result?: v.GenericSchema }>;

export type RequestName<A extends Api> = {
  [Name in keyof A]: A[Name] extends { result: v.GenericSchema } ? Name : never;
}[keyof A] &
  string;

export type NotificationName<A extends Api> = Exclude<keyof A, RequestName<A>> & string;

export type Params<A extends Api, Name extends keyof A> = v.InferOutput<A[Name]['params']>;

export type Result<A extends Api, Name extends keyof A> = A[Name] extends {
  result: infer Schema extends v.GenericSchema;
}
  ? v.InferOutput<Schema>
  : undefined;

export type Handlers<A extends Api> = {
  [Name in keyof A]: Name extends RequestName<A>
    ? (params: Params<A, Name>) => Result<A, Name> | Promise<Result<A, Name>>
    : (params: Params<A, Name>) => void | Promise<void>;
};

/** The calling side of an API, whatever carries it. */
export interface Remote<A extends Api> {
  request<Name extends RequestName<A>>(
    method: Name,
    params: Params<A, Name>,
  ): Promise<Result<A, Name>>;
  notify<Name extends NotificationName<A>>(method: Name, params: Params<A, Name>): void;
}
