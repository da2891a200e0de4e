// Preloaded, this makes a camera with one format look like a webcam on a full USB bus: it offers YUYV too, and then
// finds no room to stream it.

#define _GNU_SOURCE
#include <errno.h>
#include <linux/videodev2.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_uncompressed;

int ioctl(int file, unsigned long request, void *argument)
{
	struct v4l2_fmtdesc *offer = argument;
	struct v4l2_format *format = argument;

	if (request == VIDIOC_ENUM_FMT && offer->index == 1) {
		offer->pixelformat = V4L2_PIX_FMT_YUYV;
		return 0;
	}
	if (request == VIDIOC_S_FMT && (is_uncompressed = format->fmt.pix.pixelformat == V4L2_PIX_FMT_YUYV))
		return 0;
	if (request == VIDIOC_STREAMON && is_uncompressed) {
		errno = ENOSPC;
		return -1;
	}
	return syscall(SYS_ioctl, file, request, argument);
}
