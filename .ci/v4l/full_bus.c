// Preloaded, this makes a camera with one format look like a webcam on a full USB bus: it offers YUYV too, and then
// finds no room to stream it.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/videodev2.h>
#include <sys/syscall.h>

static int is_uncompressed;

// The v4l crate makes its requests through syscall(), not ioctl().
long syscall(long number, long file, long request, void *argument, long d, long e, long f)
{
	static long (*real)(long, ...);
	struct v4l2_fmtdesc *offer = argument;
	struct v4l2_format *format = argument;
	unsigned asked = number == SYS_ioctl ? request : 0;

	if (asked == VIDIOC_ENUM_FMT && offer->index == 1) {
		offer->pixelformat = V4L2_PIX_FMT_YUYV;
		return 0;
	}
	if (asked == VIDIOC_S_FMT && (is_uncompressed = format->fmt.pix.pixelformat == V4L2_PIX_FMT_YUYV))
		return 0;
	if (asked == VIDIOC_STREAMON && is_uncompressed) {
		errno = ENOSPC;
		return -1;
	}
	if (!real)
		real = dlsym(RTLD_NEXT, "syscall");
	return real(number, file, request, argument, d, e, f);
}
