// Go's own server. It prints the id and the size of each request that it reads, and answers with nothing.
package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
)

func main() {
	panic(http.ListenAndServe("127.0.0.1:"+os.Args[1], http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		size, _ := io.Copy(io.Discard, request.Body)
		fmt.Printf("request %s %d\n", request.Header.Get("X-Request-Id"), size)
	})))
}
