// Calls to the public API. The key lasts as long as the browser's tab.

const KEY = "smilefit.key";
const RECONNECT_MILLISECONDS = 2000;

export class ApiError extends Error {
  /** `status` is 0 where there was no answer. `field` is the one that would settle the problem. */
  constructor(message, status, { field, columns } = {}) {
    super(message);
    Object.assign(this, { status, field, columns });
  }
}

export const apiKey = {
  get: () => sessionStorage.getItem(KEY),
  set: (secret) => sessionStorage.setItem(KEY, secret),
  forget: () => sessionStorage.removeItem(KEY),
};

/** Relative to the page, so that the service may stand under a prefix. Blank filters are left out. */
export function address(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  url.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return url;
}

async function send(url, options = {}) {
  const headers = {
    ...options.headers,
    ...(apiKey.get() && { Authorization: `Bearer ${apiKey.get()}` }),
  };
  const response = await fetch(url, { ...options, headers }).catch(() => {
    throw new ApiError("The service does not answer. Check that it is running.", 0);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(
    problem.detail ?? `The service answered ${response.status}.`,
    response.status,
    problem,
  );
}

export async function get(path, query) {
  return (await send(address(path, query))).json();
}

export async function post(path, body, query) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const options = { method: "POST", ...(body instanceof FormData ? { body } : json) };
  return (await send(address(path, query), options)).json();
}

/** A plain link could not carry the key. */
export async function download(path, query, filename) {
  save(await (await send(address(path, query))).blob(), filename);
}

export function save(blob, filename) {
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(blob),
    download: filename,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function hasEnded(job) {
  return !["queued", "running"].includes(job.status);
}

/** Yields the job at each change until it ends, and null whenever the connection is lost. */
export async function* follow(id, signal) {
  while (!signal.aborted) {
    try {
      for await (const job of events(await send(address(`jobs/${id}/events`), { signal }))) {
        yield job;
        if (hasEnded(job)) return;
      }
    } catch (error) {
      if (error.status >= 400 && error.status < 500) throw error;
    }
    yield null;
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MILLISECONDS));
  }
}

// The browser's EventSource cannot send a header, so the stream is read by hand.
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    for (const line of lines) {
      if (line.startsWith("data:")) yield JSON.parse(line.slice("data:".length));
    }
  }
}
