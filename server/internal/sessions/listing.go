package sessions

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/session"
)

const (
	// defaultListingRows is the size of a listing's parts if the request does not choose one.
	defaultListingRows = 4096
	// listedRowBytes is about the least memory that a row of a listing takes, as terms, as a message and as text.
	listedRowBytes = 512
	// maxWholeListingRows is about as many as fit the largest message.
	maxWholeListingRows = payload.MaxReplyBytes / 48
)

// splitListings decides which listings a stream sends in parts. A client that has not asked for parts may not expect
// them, so it gets them only where the whole would fail. One that prints the structure itself would print them wrongly.
func splitListings(ctx context.Context, options *pb.RunOptions) func(rows int64) (partRows int64) {
	return func(rows int64) int64 {
		if options.GetListingRows() > 0 || options.GetOmitText() || rows <= defaultListingRows {
			return options.GetListingRows()
		}
		t, usage := guard.TenantOf(ctx), session.Usage{}
		// Usage reads the store, but gives the memory even if that fails. If ctx has ended, the engine stops next.
		_ = session.Pause(ctx, func() error {
			usage, _ = t.Usage(ctx)
			return nil
		})
		if rows > min((t.Quota().Memory-usage.Memory)/listedRowBytes, maxWholeListingRows) {
			return defaultListingRows
		}
		return 0
	}
}

// partOf returns the listing that an output is, if it is one part of several.
func partOf(out engine.Output) (part *engine.Listing, ok bool) {
	part, ok = out.(*engine.Listing)
	return part, ok && (part.Continued || part.More)
}

// notRemembered stands in a remembered answer for a listing that was sent in parts. To keep it would take the memory that the parts save.
func notRemembered(listing *engine.Listing) *pb.Diagnostic {
	return &pb.Diagnostic{Message: "the listing of " + listing.Table + " was sent in parts, which a repeated request does not get again; print it with a new request"}
}
