package main

import (
	"context"

	"google.golang.org/grpc"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// client calls as one tenant, on a connection of its own. It never retries, so that every failure is seen.
type client struct {
	pb.SaturationServiceClient
	key  string
	conn *grpc.ClientConn
}

// session makes an ephemeral session.
func (c *client) session(ctx context.Context, program string) (string, error) {
	created, err := c.CreateSession(ctx, &pb.CreateSessionRequest{Program: program, Ephemeral: true})
	return created.GetSessionId(), err
}

func (c *client) run(ctx context.Context, id, program string) error {
	_, err := c.Run(ctx, &pb.RunRequest{SessionId: id, Program: program})
	return err
}

// drop deletes a session, even if the context has ended.
func (c *client) drop(ctx context.Context, id string) error {
	_, err := c.DeleteSession(context.WithoutCancel(ctx), &pb.DeleteSessionRequest{SessionId: id})
	return err
}
