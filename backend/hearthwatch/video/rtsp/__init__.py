"""Signs in to RTSP cameras whose kind of login FFmpeg lacks."""
