def judge(signal, rate):
    return "voice"
