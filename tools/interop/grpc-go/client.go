package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const service = "/test.Echo/"

// call makes all its calls on one channel, and prints how many ended with each status.
func call(address, method string, calls, atOnce int) {
	channel := must(grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.CallContentSubtype("text"))))
	ctx, cancel := context.WithTimeout(context.Background(), 20*time.Second)
	defer cancel()
	statuses := map[string]int{}
	var lock sync.Mutex
	var group sync.WaitGroup
	places := make(chan struct{}, atOnce)
	for range calls {
		places <- struct{}{}
		group.Go(func() {
			err := callOnce(ctx, channel, method)
			<-places
			lock.Lock()
			defer lock.Unlock()
			statuses[status.Code(err).String()]++
		})
	}
	group.Wait()
	if method == "Hold" {
		statuses["then "+status.Code(callOnce(ctx, channel, "One")).String()]++
	}
	os.Stdout.Write(must(json.Marshal(statuses)))
}

// callOnce makes one call. Hold stays open, First is cancelled at its first message, and the Slow ones have 100 ms.
func callOnce(ctx context.Context, channel *grpc.ClientConn, method string) error {
	if method == "Slow" || method == "SlowStream" {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 100*time.Millisecond)
		defer cancel()
	}
	var text string
	if method == "One" || method == "Slow" {
		return channel.Invoke(ctx, service+method, "?", &text)
	}
	ctx, cancel := context.WithCancel(ctx)
	stream, err := channel.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, service+method)
	if err != nil {
		cancel()
		return err
	}
	// Only RecvMsg gives the status. The other streams never half-close, so grpc-go resets each when it has ended.
	_ = stream.SendMsg("?")
	if method == "First" {
		_ = stream.CloseSend()
	}
	err = stream.RecvMsg(&text)
	if method == "Hold" {
		_ = cancel // The stream stays open until the program ends.
		return err
	}
	defer cancel()
	for err == nil && method != "First" {
		err = stream.RecvMsg(&text)
	}
	if err == io.EOF {
		return nil
	}
	return err
}
