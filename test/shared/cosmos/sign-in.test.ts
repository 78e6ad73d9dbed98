import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { TokenSignIn } from "../../../shared/cosmos/client/sign-in.js";

const MINUTE = 60_000;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function signInWithNumberedTokens() {
  let issued = 0;

  const getToken = vi.fn(async (_: string | string[]) => ({
    token: String(++issued),
    expiresOnTimestamp: Date.now() + 60 * MINUTE,
  }));

  const signIn = new TokenSignIn({ getToken }, new URL("https://shop.example:443"));
  const token = async () => (await signIn.headers()).authorization.replace("type=aad&ver=1.0&sig=", "");

  return { signIn, getToken, token };
}

it("asks once for the requests of an hour, the SDK's included", async () => {
  const { signIn, getToken, token } = signInWithNumberedTokens();

  expect(await Promise.all([token(), token()])).toEqual(["1", "1"]);
  await vi.advanceTimersByTimeAsync(57 * MINUTE);

  expect((await signIn.sdkOptions.aadCredentials.getToken()).token).toBe("1");
  expect(getToken.mock.calls).toEqual([[["https://shop.example/.default"]]]);
});

it("renews a token before it expires, and keeps no request waiting for that", async () => {
  const { token } = signInWithNumberedTokens();
  await token();
  await vi.advanceTimersByTimeAsync(59 * MINUTE);

  expect(await token()).toBe("1");
  await vi.advanceTimersByTimeAsync(1);
  expect(await token()).toBe("2");
});

it("goes on with its token while renewals fail, and says why once it has expired", async () => {
  const { getToken, token } = signInWithNumberedTokens();
  await token();
  getToken.mockRejectedValue(new Error("Entra ID is down"));
  await vi.advanceTimersByTimeAsync(59 * MINUTE);

  for (let request = 0; request < 10; request++) {
    expect(await token()).toBe("1");
    await vi.advanceTimersByTimeAsync(100);
  }

  expect(getToken).toHaveBeenCalledTimes(2);

  await vi.advanceTimersByTimeAsync(MINUTE);
  await expect(token()).rejects.toThrow("Entra ID sign-in failed: Entra ID is down");
});

it("reports the account's scope when the general one fails too", async () => {
  const { getToken, token } = signInWithNumberedTokens();
  getToken
    .mockRejectedValueOnce(new Error("AADSTS500011: not found"))
    .mockRejectedValueOnce(new Error("other"));

  await expect(token()).rejects.toThrow("AADSTS500011");
  expect(getToken).toHaveBeenLastCalledWith(["https://cosmos.azure.com/.default"]);
});
