package session_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session"
)

// program returns a request that runs an egglog program, and answers with what that prints.
func program(requestID, text string) session.Request {
	return session.Request{ID: requestID, Work: func(ctx context.Context, e *engine.Engine) ([]byte, error) {
		var printed strings.Builder
		_, err := e.Run(ctx, engine.Request{Program: text, OnOutput: func(out engine.Output) error {
			_, err := out.WriteTo(&printed)
			return err
		}})
		return []byte(strings.TrimSpace(printed.String())), err
	}}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A session outlasts its host, a repeated request is applied only once, and a quota refuses a second session.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "sessions")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()

	open := func() (*session.Host, *session.Tenant) {
		host, err := session.Open(ctx, session.Config{DataDir: dir})
		check(err)
		acme, err := host.Tenant("acme", session.Quota{Sessions: 1, Memory: 64 << 20})
		check(err)
		return host, acme
	}
	deposit := program("deposit-1", "(set (balance) 5) (extract (balance))")

	host, acme := open()
	_, _, err = acme.Create(ctx, session.Settings{ID: "ledger"}, program("", "(function balance () i64 :merge (+ old new)) (set (balance) 10)"))
	check(err)
	answer, err := acme.Change(ctx, "ledger", deposit)
	check(err)
	fmt.Printf("balance %s, repeated: %v\n", answer.Data, answer.Repeated)
	check(host.Close())

	host, acme = open()
	answer, err = acme.Change(ctx, "ledger", deposit)
	check(err)
	fmt.Printf("balance %s, repeated: %v\n", answer.Data, answer.Repeated)

	_, err = acme.Fork(ctx, "ledger", session.Settings{}, "")
	if refusal, ok := errors.AsType[*session.QuotaError](err); ok {
		fmt.Println(refusal.Reason)
	}
	check(host.Close())
	// Output:
	// balance 15, repeated: false
	// balance 15, repeated: true
	// SESSION_QUOTA
}
