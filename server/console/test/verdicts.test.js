import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { useConsole } from "./harness.js";

const rules = `(datatype E (C i64) (Mul E E))
(function most (E) i64 :merge (- old new))
(rewrite (Mul x y) (Mul y x) :name "commute")
(rewrite (Mul x x) x :name "<b>square</b>")
(Mul (C 2) (C 3))
(run 2)
`;
const meanings = "(meaning E i64) (meaning (C n) n) (meaning (Mul a b) (bvmul 64 a b)) (meaning (= n (most x)) (<= x n))";

describe("verdicts", () => {
  const rig = useConsole();

  test("the Rules view shows each rule's verdict once the program has meanings", async (t) => {
    const user = await rig.visit(t);
    await user.run(rules);
    await user.turnTo("Rules");
    await user.sees("commute");
    assert.equal(await user.view.locator(".soundness").count(), 0);

    await user.run(rules + meanings);
    await user.sees("0 proved, 1 tested, 0 uncovered, 0 partial, 2 refuted");
    await user.sees(/commute.*tested: it held in \d+ cases/, user.view.locator("tr"));
    await user.sees(/<b>square<\/b>.*refuted: it unites terms that differwith x = -1\(Mul x x\) is 1/, user.view.locator("tr"));
    await user.sees(/merge of mostrefuted/, user.view.locator(".rest"));

    await user.enter("Command", '(rewrite (Mul x (C 1)) x :name "later")');
    await user.sees("0 proved, 2 tested");

    await user.run(`${rules}(meaning E Real)`);
    await user.sees("unknown sort Real", user.view.locator(".problem"));
    assert.equal(await user.view.locator(".soundness").count(), 0);
  });
});
