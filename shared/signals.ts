interface Followers {
  readonly controllers: Set<AbortController>;
  readonly abortAll: () => void;
}

/** One listener serves all the followers of a signal, since Node warns of more than ten. */
const followersBySignal = new WeakMap<AbortSignal, Followers>();

/**
 * Aborts the controller when the signal aborts, until the returned function is called. It is for work that is repeated
 * under one long-lived signal, where `AbortSignal.any` keeps something of every call.
 */
export function followSignal(signal: AbortSignal, controller: AbortController): () => void {
  if (signal.aborted) {
    controller.abort(signal.reason);
    return () => {};
  }

  const { controllers, abortAll } = followersOf(signal);

  if (controllers.size === 0) signal.addEventListener("abort", abortAll);
  controllers.add(controller);

  return () => {
    controllers.delete(controller);
    if (controllers.size === 0) signal.removeEventListener("abort", abortAll);
  };
}

function followersOf(signal: AbortSignal): Followers {
  const known = followersBySignal.get(signal);
  if (known) return known;

  const controllers = new Set<AbortController>();

  function abortAll(): void {
    for (const controller of controllers) controller.abort(signal.reason);
  }

  followersBySignal.set(signal, { controllers, abortAll });
  return { controllers, abortAll };
}
