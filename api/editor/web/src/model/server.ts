/** The page's requests. Each carries the token from its own address. */

/** The server understood the request and declined it, for a reason that the user should read. */
export class Refusal extends Error {}

async function post(route: string, body: object): Promise<Response> {
  const token = encodeURIComponent(new URLSearchParams(location.search).get("token") ?? "");
  const response = await fetch(`api/${route}?token=${token}`, {
    method: "POST",
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function ask<Answer>(route: string, body: object = {}): Promise<Answer> {
  const answer = await (await post(route, body)).json();
  if (answer?.refused) throw new Refusal(answer.refused);
  return answer;
}

/** The messages of an answer that comes as a line of JSON at a time. */
export async function* listen<Message>(route: string, body: object): AsyncGenerator<Message> {
  const reader = (await post(route, body)).body?.getReader();
  const decoder = new TextDecoder();
  let pending = "";
  while (reader) {
    const { value, done } = await reader.read();
    if (done) return;
    const lines = (pending + decoder.decode(value, { stream: true })).split("\n");
    pending = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line);
  }
}

export function sentence(text: string): string {
  return /^\S+:/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}
